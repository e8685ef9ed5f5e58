# A pipeline with a simulated live source. See docs/deployment.md.
#
#   docker compose up --build --detach --scale fitter=4
#   docker compose exec broker acscflow tail
name: acscflow

x-program: &program
  image: acscflow
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  logging:
    driver: json-file # the one that both Docker and Podman have
    options: {max-size: 20m}

x-service: &service
  <<: *program
  # Settings that decide the results go here, such as ACSCFLOW_PRESET: eeg, so that all stages agree.
  environment:
    ACSCFLOW_NATS: nats://broker:4222
    ACSCFLOW_METRICS: 0.0.0.0:9090
  healthcheck:
    test: [CMD, acscflow, health, "127.0.0.1:9090"]
    interval: 5s
    timeout: 6s
    start_period: 30s

x-stage: &stage
  <<: *service
  depends_on:
    broker:
      condition: service_healthy

services:
  broker:
    <<: *service
    build: .
    pull_policy: build
    command: [broker, --listen, "0.0.0.0:4222", --store, /data/broker]
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["broker:/data/broker"]

  segmenter:
    <<: *stage
    command: [segmenter]

  fitter:
    <<: *stage
    command: [fitter]

  sink:
    <<: *stage
    command: [sink, --out, /data/results]
    stop_grace_period: 1m
    volumes: ["results:/data/results"]

  # An amplifier's program that publishes its own chunks.
  demo:
    <<: *program
    entrypoint: [publish]
    command: [-nats, "nats://broker:4222"]
    depends_on:
      segmenter:
        condition: service_healthy

  # Sends a file of ./recordings: docker compose run --rm ingest /recordings/night.edf
  ingest:
    <<: *stage
    profiles: [files]
    restart: "no"
    entrypoint: [acscflow, ingest]
    volumes: ["./recordings:/recordings:ro"]

volumes:
  broker:
  results:
