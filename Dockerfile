# docker build -t hybridtorch .
# docker build -t hybridtorch --build-arg TORCH_BACKEND=cu130 .
# docker run --rm -t -u "$(id -u):$(id -g)" -v "$PWD:/data" hybridtorch train

FROM python:3.11-slim AS build

# cpu, or a CUDA version such as cu130. Empty takes torch from pip's own index, as with a mirror.
ARG TORCH_BACKEND=cpu
ENV PATH=/opt/hybridtorch/bin:$PATH PIP_NO_CACHE_DIR=1 UV_NO_CACHE=1
WORKDIR /source
RUN python -m venv /opt/hybridtorch

# uv knows where PyTorch publishes each build. This layer is the large one, so it comes first.
COPY constraints.txt ./
RUN if [ -n "$TORCH_BACKEND" ]; then \
        pip install uv \
        && uv pip install --python /opt/hybridtorch --torch-backend "$TORCH_BACKEND" \
            -c constraints.txt torch \
        && pip uninstall -y uv; \
    else \
        pip install -c constraints.txt torch; \
    fi

COPY pyproject.toml README.md LICENSE ./
COPY conf conf
COPY hybridtorch hybridtorch
RUN pip install -c constraints.txt ".[joblib,optuna,tensorboard]"

FROM python:3.11-slim

COPY --from=build /opt/hybridtorch /opt/hybridtorch
# Under `docker run -u` the user has no name and no home, and torch and matplotlib ask for both.
ENV PATH=/opt/hybridtorch/bin:$PATH USER=hybridtorch HOME=/tmp
RUN useradd --uid 1000 hybridtorch && install -d -o hybridtorch /data
USER 1000
WORKDIR /data
ENTRYPOINT ["hybridtorch"]
CMD ["--help"]
