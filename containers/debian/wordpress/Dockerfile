# Stands in for the official `wordpress` image (the Apache variant). The contract is in docs/development.md.
ARG TREE
FROM ${TREE}
ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    PHP_INI_DIR=/usr/local/etc/php \
    APACHE_CONFDIR=/etc/apache2 \
    APACHE_ENVVARS=/etc/apache2/envvars
COPY . /tmp/recipe
RUN bash /tmp/recipe/setup.sh && rm -r /tmp/recipe
WORKDIR /var/www/html
VOLUME /var/www/html
EXPOSE 80
STOPSIGNAL SIGWINCH
ENTRYPOINT ["docker-entrypoint.sh"]
CMD ["apache2-foreground"]
