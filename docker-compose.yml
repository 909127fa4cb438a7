# Two replicas behind HAProxy, on http://127.0.0.1:8080. For more: docker compose up --scale lifehedge=4
services:
  lifehedge:
    image: lifehedge
    build:
      context: .
      args:
        BUILD_IMAGE: ${BUILD_IMAGE:-rust:1.95-slim-trixie}
        RUNTIME_IMAGE: ${RUNTIME_IMAGE:-debian:trixie-slim}
        LIFEHEDGE_COMMIT: ${LIFEHEDGE_COMMIT:-}
    deploy:
      replicas: 2
    environment:
      - LIFEHEDGE_LOG_FORMAT=json
      # Passed on only if set.
      - LIFEHEDGE_API_KEYS
      - LIFEHEDGE_CORS_ORIGINS
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # Time for a large portfolio to finish.
    stop_grace_period: 5m

  proxy:
    image: ${PROXY_IMAGE:-haproxy:3.0}
    depends_on: [lifehedge]
    ports:
      - "127.0.0.1:${PORT:-8080}:8080"
    volumes:
      - ./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # On this signal HAProxy finishes the requests in flight. It gets as long as the replicas do.
    stop_signal: SIGUSR1
    stop_grace_period: 5m
