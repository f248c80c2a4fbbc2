# From the top of the repository:  docker build -f docker/Dockerfile -t femshell .
ARG BASE=debian:trixie-slim
ARG MICROMAMBA=mambaorg/micromamba:2
FROM ${MICROMAMBA} AS micromamba
FROM ${BASE}

RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/*
COPY --from=micromamba /bin/micromamba /usr/local/bin/micromamba

# The environment has a C compiler, for the forms that a user adds. On Linux it needs only to be on the PATH.
ENV PATH=/opt/femshell/environment/bin:$PATH \
    FEMSHELL_CACHE=/opt/femshell/forms \
    MPLCONFIGDIR=/tmp/matplotlib \
    LANG=C.UTF-8

# The libraries come before the source, so that a change to the source does not fetch them again.
# They are the builds for any processor of this architecture, and not only for the one that builds the image.
# Behind a proxy with its own certificates, `--secret id=ca,src=BUNDLE` lends them to this step alone.
COPY environment.yml /tmp/
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export MAMBA_SSL_VERIFY=/run/secrets/ca; fi \
 && export MAMBA_ROOT_PREFIX=/tmp/mamba CONDA_OVERRIDE_ARCHSPEC="$(uname -m)" \
 && sed --in-place '/The rest is for the tests/,$d' /tmp/environment.yml \
 && micromamba create --yes --quiet --prefix /opt/femshell/environment --file /tmp/environment.yml \
 && rm -rf /tmp/mamba /tmp/environment.yml

COPY pyproject.toml README.md /tmp/source/
COPY femshell /tmp/source/femshell
COPY examples /tmp/source/examples
RUN pip install --no-cache-dir --compile --no-index --no-build-isolation /tmp/source \
 && rm -rf /tmp/source \
 && useradd --create-home --uid 1000 femshell \
 && install --directory --owner femshell /opt/femshell/forms /out
COPY examples /opt/femshell/examples
COPY meshes /opt/femshell/meshes

USER femshell
# Other walls, loads and tools get their forms on first use, which is here for those that validate needs.
# Under `docker run --user` anybody may add a form, and have a folder for Matplotlib.
RUN femshell compile && femshell validate --only capsules,vessels,yielding,around,probes,design >/dev/null \
 && chmod --recursive a+rwX /opt/femshell/forms \
 && rm -rf "$MPLCONFIGDIR"

WORKDIR /out
CMD ["femshell", "validate", "-o", "/out"]
