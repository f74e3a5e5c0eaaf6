# Three Redis servers and three Sentinels in place of the one Redis:
#   docker compose -f docker-compose.yml -f docker-compose.sentinel.yml up -d

x-plaudit: &plaudit
  environment:
    REDIS_URL: ""
    REDIS_SENTINELS: ${SUBNET:-172.29.7}.21:6379,${SUBNET:-172.29.7}.22:6379,${SUBNET:-172.29.7}.23:6379
    REDIS_MASTER_NAME: plaudit
    REDIS_SENTINEL_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
    PLAUDIT_MIN_REPLICAS: "1"
  depends_on:
    redis-2: { condition: service_healthy }
    redis-3: { condition: service_healthy }
    sentinel-1: { condition: service_healthy }
    sentinel-2: { condition: service_healthy }
    sentinel-3: { condition: service_healthy }

services:
  api: *plaudit
  worker: *plaudit

  redis:
    command: [server]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.11" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.11" } }

  redis-2:
    extends: { file: deploy/redis.yml, service: redis }
    command: [server, "${SUBNET:-172.29.7}.11"]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.12" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.12" } }
    volumes: ["redis-2:/data"]

  redis-3:
    extends: { file: deploy/redis.yml, service: redis }
    command: [server, "${SUBNET:-172.29.7}.11"]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.13" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.13" } }
    volumes: ["redis-3:/data"]

  sentinel-1:
    extends: { file: deploy/redis.yml, service: redis }
    command: [sentinel, "${SUBNET:-172.29.7}.11"]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.21" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.21" } }
    volumes: ["sentinel-1:/data"]

  sentinel-2:
    extends: { file: deploy/redis.yml, service: redis }
    command: [sentinel, "${SUBNET:-172.29.7}.11"]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.22" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.22" } }
    volumes: ["sentinel-2:/data"]

  sentinel-3:
    extends: { file: deploy/redis.yml, service: redis }
    command: [sentinel, "${SUBNET:-172.29.7}.11"]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.23" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.23" } }
    volumes: ["sentinel-3:/data"]

# Redis nodes remember each other by address, so theirs are fixed and lie outside the range that Docker hands out.
networks:
  default:
    ipam:
      config:
        - subnet: ${SUBNET:-172.29.7}.0/24
          ip_range: ${SUBNET:-172.29.7}.128/25

volumes:
  redis-2:
  redis-3:
  sentinel-1:
  sentinel-2:
  sentinel-3:
