# Both bases must be the same Debian release, because the binary links to its C library.
ARG BUILD_IMAGE=rust:1.95-slim-trixie
ARG RUNTIME_IMAGE=debian:trixie-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
# The dependencies get a layer of their own, which a change to the source leaves alone.
COPY Cargo.toml Cargo.lock ./
RUN mkdir -p src benches/measure \
    && echo 'fn main() {}' | tee src/main.rs > benches/measure/main.rs \
    && cargo build --release --locked \
    && rm -r src target/release/.fingerprint/lifehedge-*
COPY build.rs ./
COPY examples examples
COPY src src
# The build sees no repository, so it has to be told the commit that answers will name.
ARG LIFEHEDGE_COMMIT
RUN cargo build --release --locked

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="lifehedge" \
      org.opencontainers.image.description="Prices and hedges equity-linked life insurance" \
      org.opencontainers.image.licenses="MIT"
COPY --from=build /source/target/release/lifehedge /usr/local/bin/lifehedge
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENV LIFEHEDGE_LISTEN=0.0.0.0:8080
# Portfolio uploads wait here. As a volume it stays writable on a read-only root.
VOLUME /tmp
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=5s CMD ["lifehedge", "healthcheck"]
ENTRYPOINT ["lifehedge"]
