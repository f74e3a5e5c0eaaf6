# A Redis Cluster of three masters and three replicas in place of the one Redis:
#   docker compose -f docker-compose.yml -f docker-compose.cluster.yml up -d

x-plaudit: &plaudit
  environment:
    REDIS_URL: ""
    REDIS_CLUSTER: ${SUBNET:-172.29.7}.11:6379,${SUBNET:-172.29.7}.12:6379,${SUBNET:-172.29.7}.13:6379
  depends_on:
    form-cluster: { condition: service_completed_successfully }

services:
  api: *plaudit
  worker: *plaudit

  form-cluster:
    extends: { file: deploy/redis.yml, service: tool }
    command:
      - form-cluster
      - ${SUBNET:-172.29.7}.11
      - ${SUBNET:-172.29.7}.12
      - ${SUBNET:-172.29.7}.13
      - ${SUBNET:-172.29.7}.14
      - ${SUBNET:-172.29.7}.15
      - ${SUBNET:-172.29.7}.16
    depends_on:
      redis: { condition: service_healthy }
      redis-2: { condition: service_healthy }
      redis-3: { condition: service_healthy }
      redis-4: { condition: service_healthy }
      redis-5: { condition: service_healthy }
      redis-6: { condition: service_healthy }

  redis:
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.11" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.11" } }

  redis-2:
    extends: { file: deploy/redis.yml, service: redis }
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.12" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.12" } }
    volumes: ["redis-2:/data"]

  redis-3:
    extends: { file: deploy/redis.yml, service: redis }
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.13" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.13" } }
    volumes: ["redis-3:/data"]

  redis-4:
    extends: { file: deploy/redis.yml, service: redis }
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.14" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.14" } }
    volumes: ["redis-4:/data"]

  redis-5:
    extends: { file: deploy/redis.yml, service: redis }
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.15" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.15" } }
    volumes: ["redis-5:/data"]

  redis-6:
    extends: { file: deploy/redis.yml, service: redis }
    command: [cluster-node]
    environment: { ADDRESS: "${SUBNET:-172.29.7}.16" }
    networks: { default: { ipv4_address: "${SUBNET:-172.29.7}.16" } }
    volumes: ["redis-6:/data"]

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
  redis-4:
  redis-5:
  redis-6:
