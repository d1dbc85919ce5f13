# One image for every role. Build it from the repository's root: docker build -f compose/Dockerfile .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
# For the linker.
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY . .
RUN dotnet publish services/BinlogBus.Cli --configuration Release --output /out -p:RunAnalyzers=false

FROM mcr.microsoft.com/dotnet/runtime-deps:10.0
# curl is for health checks.
RUN apt-get update && apt-get install --yes --no-install-recommends curl && rm -rf /var/lib/apt/lists/*
COPY --from=build /out /opt/binlogbus
ENV PATH=/opt/binlogbus:$PATH
# The base image's unprivileged user.
USER $APP_UID
EXPOSE 8261
ENTRYPOINT ["binlogbus"]
