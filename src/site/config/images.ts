import type { Images } from '../config.js';

export const DEFAULT_IMAGES: Images = {
  wordpress: 'wordpress:7.1.0-php8.3-apache',
  database: 'mariadb:11.8.8',
  proxy: 'haproxy:3.2.22',
};

/** `images:` in the config wins over STAGING_IMAGE_*, which wins over the defaults. */
export function chooseImages(configured: Partial<Images>, variables: NodeJS.ProcessEnv): Images {
  const choose = (role: keyof Images): string => {
    const variable = variables[`STAGING_IMAGE_${role.toUpperCase()}`] ?? '';
    return configured[role] ?? (variable === '' ? DEFAULT_IMAGES[role] : variable);
  };
  return { wordpress: choose('wordpress'), database: choose('database'), proxy: choose('proxy') };
}
