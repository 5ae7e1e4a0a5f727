# Stands in for the official `goacme/lego` image. The contract is in docs/development.md.
ARG TREE
FROM ${TREE}
ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
# The official image is Alpine: lego is in the root folder, and there is neither bash nor openssl.
RUN mv /usr/bin/lego /lego && rm -f /usr/bin/bash /bin/bash /usr/bin/openssl /usr/bin/perl /usr/bin/php*
ENTRYPOINT ["/lego"]
EXPOSE 80
