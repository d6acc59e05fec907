# PostgreSQL with st3d:  docker build -t st3d .      For another version, add --build-arg PG_MAJOR=16.
# These steps have run in a clean Debian root. The image itself has not been built or tested.
ARG PG_MAJOR=18

FROM rust:1-bookworm AS rust

FROM postgres:${PG_MAJOR}-bookworm AS build
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates make
COPY . /st3d
RUN make -C /st3d package

FROM postgres:${PG_MAJOR}-bookworm
RUN --mount=from=build,source=/st3d/dist,target=/dist \
    apt-get update && apt-get install -y --no-install-recommends /dist/*.deb && rm -rf /var/lib/apt/lists/*
