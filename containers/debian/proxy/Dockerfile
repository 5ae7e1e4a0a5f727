# Stands in for the official `haproxy` image. The contract is in docs/development.md.
ARG TREE
FROM ${TREE}
ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
COPY . /tmp/recipe
RUN bash /tmp/recipe/setup.sh && rm -r /tmp/recipe
USER haproxy
WORKDIR /var/lib/haproxy
STOPSIGNAL SIGUSR1
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["haproxy", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]
