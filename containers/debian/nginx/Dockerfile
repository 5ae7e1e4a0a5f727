# Stands in for the official `nginx` image. The contract is in docs/development.md.
ARG TREE
FROM ${TREE}
ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
COPY . /tmp/recipe
RUN bash /tmp/recipe/setup.sh && rm -r /tmp/recipe
EXPOSE 80
STOPSIGNAL SIGQUIT
CMD ["nginx", "-g", "daemon off;"]
