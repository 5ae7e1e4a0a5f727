export const IS_MYSQL = process.env.STAGING_ENGINE_DATABASE === 'mysql';

const MYSQL_TOOLS = { mariadb: ['mysql'], 'mariadb-dump': ['mysqldump', '--set-gtid-purged=OFF'] };

/** The command that runs `mariadb` or `mariadb-dump`, or MySQL's equivalent, as root in a database container. */
export function stockTool(tool, ...args) {
  const login = 'MYSQL_PWD=$(</etc/staging/root-password) exec "$0" -uroot -h127.0.0.1 "$@"';
  return ['bash', '-c', login, ...(IS_MYSQL ? MYSQL_TOOLS[tool] : [tool]), ...args];
}

/** A table for a FROM clause, whose column `seq` counts from 1. MySQL lacks MariaDB's sequence tables. */
export const countTo = (last) =>
  `JSON_TABLE(CONCAT('[0', REPEAT(',0', ${last - 1}), ']'), '$[*]' COLUMNS (seq FOR ORDINALITY)) AS numbers`;
