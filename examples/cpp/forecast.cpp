// Forecast with an exported TorchScript file, without Python.
//
//     forecast MODEL.pt LAST_TIME < history.txt
//
// history.txt holds one value a line, oldest first, with "nan" for a gap. LAST_TIME is the Unix
// time of the last one, in seconds. The forecasts are printed one a line.

#include <torch/csrc/jit/runtime/graph_executor.h>
#include <torch/script.h>

#include <iomanip>
#include <iostream>
#include <string>
#include <vector>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: forecast MODEL.pt LAST_TIME < history.txt\n";
    return 2;
  }
  try {
    std::vector<double> history;
    for (std::string word; std::cin >> word;) history.push_back(std::stod(word));
    const int64_t last_time = std::stoll(argv[2]);

    torch::jit::Module model = torch::jit::load(argv[1]);
    // The optimiser takes seconds over the first calls, and gains little here.
    torch::jit::GraphOptimizerEnabledGuard optimiser(false);
    const torch::Tensor y = torch::tensor(history, torch::kFloat64).unsqueeze(0);
    const torch::Tensor time = torch::tensor({last_time}, torch::kInt64);
    const torch::Tensor forecast = model.forward({y, time}).toTensor()[0];

    for (int64_t step = 0; step < forecast.size(0); ++step) {
      std::cout << std::setprecision(15) << forecast[step].item<double>() << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << "forecast: " << error.what() << '\n';
    return 1;
  }
}
