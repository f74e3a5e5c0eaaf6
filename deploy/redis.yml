# What every Redis container of the Compose files extends.

services:
  tool:
    image: redis:7.4
    user: redis
    entrypoint: [sh, /redis.sh]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - ./redis.sh:/redis.sh:ro

  redis:
    extends: { service: tool }
    command: [server]
    restart: unless-stopped
    healthcheck:
      test: [CMD, sh, /redis.sh, ping]
      interval: 2s
      timeout: 3s
      start_period: 60s
