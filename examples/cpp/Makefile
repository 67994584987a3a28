# Builds against the libtorch inside the installed torch wheel.
PYTHON ?= python
TORCH := $(shell "$(PYTHON)" -c "from importlib.util import find_spec; print(find_spec('torch').submodule_search_locations[0])")

forecast: forecast.cpp
	$(CXX) -std=c++20 $< -o $@ -I"$(TORCH)/include" -I"$(TORCH)/include/torch/csrc/api/include" \
		-L"$(TORCH)/lib" -Wl,-rpath,"$(TORCH)/lib" -ltorch -ltorch_cpu -lc10
