# A server and two workers on one host, behind TLS. See docs/deployment.md.
name: trialwatch

x-trialwatch: &trialwatch
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  env_file: .env # also the mail server and the webhooks' signing secrets
  environment:
    TRIALWATCH_DATABASE_URL: postgresql://trialwatch:${POSTGRES_PASSWORD:?}@postgres/trialwatch
    TRIALWATCH_BROKER_URL: redis://redis:6379/0
    TRIALWATCH_BASE_URL: https://${DOMAIN:?}
    FORWARDED_ALLOW_IPS: "*" # no port of the server is published, so callers come by the proxy
  volumes:
    - home:/var/lib/trialwatch # the master key and the inbox
  networks: [front, back]
  depends_on:
    postgres:
      condition: service_healthy
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits:
    core: 0 # a core dump would hold the key
  restart: unless-stopped
  stop_grace_period: 2m

services:
  server:
    <<: *trialwatch
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      start_period: 1m

  worker:
    <<: *trialwatch
    command: [worker]
    deploy:
      replicas: 2 # one for each core

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: trialwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    networks: [back]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, trialwatch]
      interval: 5s
    restart: unless-stopped

  redis:
    image: redis:7
    command: [redis-server, --save, ""] # its queues are filled again from the database
    networks: [back]
    restart: unless-stopped

  proxy:
    image: caddy:2
    environment:
      DOMAIN: ${DOMAIN:?}
    ports: ["80:80", "443:443"]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    networks: [front]
    restart: unless-stopped

networks:
  front:
  back:
    internal: true

volumes:
  home:
  database:
  certificates:
