# Two MySQL shards merged into TiDB through Kafka. The passwords, the key and the token are samples, so every port is
# published on loopback only. See README.md.

x-binlogbus-environment: &binlogbus-environment
  BINLOGBUS_KAFKA: kafka:9092
  BINLOGBUS_SCHEMA_REGISTRY: http://schema-registry:8081
  BINLOGBUS_LISTEN: 0.0.0.0:8261
  BINLOGBUS_TOKEN: binlogbus-sample-token
  BINLOGBUS_SECRET_KEY: 5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b1e5a3b

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 36

x-service: &service
  build: &image
    context: ..
    dockerfile: compose/Dockerfile
  environment: *binlogbus-environment
  restart: unless-stopped
  healthcheck:
    <<: *health
    test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8261/readyz"]
  depends_on:
    kafka: {condition: service_healthy}
    schema-registry: {condition: service_healthy}

x-shard: &shard
  image: mysql:8.4
  environment:
    MYSQL_ROOT_PASSWORD: sample
  healthcheck:
    <<: *health
    # Over TCP, which the server does not offer until it is seeded.
    test: [CMD, mysqladmin, ping, --host=127.0.0.1, --password=sample]

services:
  coordinator:
    <<: *service
    command: [coordinator]
    ports: ["127.0.0.1:8261:8261"]

  capture:
    <<: *service
    command: [capture]

  sink:
    <<: *service
    command: [sink]

  # Adds the sources, starts the task unless it runs already, and exits.
  sample-task:
    build: *image
    environment:
      <<: *binlogbus-environment
      BINLOGBUS_MASTER_ADDR: coordinator:8261
      SOURCE_PASSWORD: sample
    volumes: ["./sample:/sample:ro"]
    working_dir: /sample
    entrypoint: [sh, -ec]
    command:
      - |
        binlogbus operate-source create shard-1.yaml shard-2.yaml
        binlogbus query-status shop 2>/dev/null || binlogbus start-task task.yaml
    depends_on:
      coordinator: {condition: service_healthy}
      capture: {condition: service_healthy}
      sink: {condition: service_healthy}
      shard-1: {condition: service_healthy}
      shard-2: {condition: service_healthy}
      tidb: {condition: service_healthy}

  shard-1:
    <<: *shard
    command: [--server-id=1, --gtid-mode=ON, --enforce-gtid-consistency=ON]
    ports: ["127.0.0.1:3311:3306"]
    volumes:
      - ./seed/account.sql:/docker-entrypoint-initdb.d/account.sql:ro
      - ./seed/shard-1.sql:/docker-entrypoint-initdb.d/shard.sql:ro
      - shard-1:/var/lib/mysql

  shard-2:
    <<: *shard
    command: [--server-id=2, --gtid-mode=ON, --enforce-gtid-consistency=ON]
    ports: ["127.0.0.1:3312:3306"]
    volumes:
      - ./seed/account.sql:/docker-entrypoint-initdb.d/account.sql:ro
      - ./seed/shard-2.sql:/docker-entrypoint-initdb.d/shard.sql:ro
      - shard-2:/var/lib/mysql

  # One process with its own storage, where a real cluster has PD and TiKV.
  tidb:
    image: pingcap/tidb:v8.5.6
    command: [--store=unistore, --path=/data]
    ports: ["127.0.0.1:4000:4000"]
    volumes: ["tidb:/data"]
    healthcheck:
      <<: *health
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:10080/status"]

  kafka:
    image: apache/kafka:4.0.0
    environment:
      CLUSTER_ID: YmlubG9nYnVzLXNhbXBsZQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_LISTENERS: STACK://:9092,CONTROLLER://:9093,HOST://:29092
      KAFKA_ADVERTISED_LISTENERS: STACK://kafka:9092,HOST://127.0.0.1:29092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: STACK:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    ports: ["127.0.0.1:29092:29092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *health
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]

  schema-registry:
    image: confluentinc/cp-schema-registry:7.9.1
    environment:
      SCHEMA_REGISTRY_HOST_NAME: schema-registry
      SCHEMA_REGISTRY_LISTENERS: http://0.0.0.0:8081
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: kafka:9092
      SCHEMA_REGISTRY_KAFKASTORE_TOPIC_REPLICATION_FACTOR: "1"
    ports: ["127.0.0.1:8081:8081"]
    healthcheck:
      <<: *health
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8081/subjects"]
    depends_on:
      kafka: {condition: service_healthy}

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/binlogbus.json
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./monitoring/grafana:/etc/grafana/provisioning:ro"]
    depends_on: [prometheus]

volumes:
  kafka:
  shard-1:
  shard-2:
  tidb:
