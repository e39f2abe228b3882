# From the top of the repository: docker build --file deploy/Dockerfile --tag trialwatch .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY analytics analytics
COPY service service
COPY migrations migrations
COPY tests/reference tests/reference
COPY tests/data/cgd tests/data/cgd
RUN python -m venv /opt/trialwatch \
    && /opt/trialwatch/bin/pip install --no-cache-dir --constraint requirements.lock '.[cluster,oidc,parquet]'

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /var/lib/trialwatch trialwatch \
    && install --directory --owner trialwatch --group trialwatch --mode 700 /var/lib/trialwatch
COPY --from=build /opt/trialwatch /opt/trialwatch
ENV PATH=/opt/trialwatch/bin:$PATH TRIALWATCH_HOME=/var/lib/trialwatch
USER 10001
WORKDIR /var/lib/trialwatch
VOLUME /var/lib/trialwatch
EXPOSE 8000
ENTRYPOINT ["trialwatch"]
CMD ["serve", "--host", "0.0.0.0"]
