import { expect } from 'vitest';
import { logIn, visit } from '../support/http.js';

const ADDRESS = {
  first_name: 'Tess',
  last_name: 'Tester',
  address_1: '1 Main St',
  city: 'Austin',
  state: 'TX',
  postcode: '78701',
  country: 'US',
};

/** One environment of the real shop, as its editors and its customers use it. */
export async function openShop(url, password) {
  const cookie = await logIn(url, 'admin', password);
  const admin = (path, form) => visit(`${url}/wp-admin/${path}`, { headers: { cookie }, form });

  async function store(path, { body, token } = {}) {
    const headers = { ...(body && { 'content-type': 'application/json' }), ...(token && { 'cart-token': token }) };
    const answer = await visit(`${url}/wp-json/wc/store/v1/${path}`, {
      headers,
      method: body ? 'POST' : 'GET',
      body: body && JSON.stringify(body),
    });
    expect(answer.status, `${path}: ${answer.body.slice(0, 500)}`).toBeLessThan(300);
    return { data: JSON.parse(answer.body), token: answer.headers['cart-token'] };
  }
  const products = async (query = '') => (await store(`products?per_page=100&orderby=title&order=asc${query}`)).data;

  async function page(path) {
    const answer = await visit(new URL(path, url).href);
    expect(answer.status, path).toBe(200);
    return answer.body;
  }

  return {
    url,
    cookie,
    admin,
    products,

    async activate(folder) {
      const link = new RegExp(`plugins\\.php\\?action=activate&amp;plugin=${folder}%2F[^"]+`);
      // The plugin before it may send the first visit to its welcome page.
      let found;
      for (let tries = 0; tries < 3 && !found; tries++) found = link.exec((await admin('plugins.php')).body);
      expect((await admin(found[0].replaceAll('&amp;', '&'))).status).toBe(302);
    },

    /** Calls a function of editor.php. */
    async edit(...edit) {
      const { body: _wpnonce } = await admin('admin-ajax.php', { action: 'editor_nonce' });
      const { body } = await admin('admin-ajax.php', { action: 'editor', _wpnonce, edit: JSON.stringify(edit) });
      expect(body, edit.join(' ')).toBe('saved');
    },

    /** Checks out through the Store API, and gives what that charged, in cents. */
    async order(sku, quantity = 1) {
      const [{ id }] = await products(`&sku=${sku}`);
      const { token } = await store('cart');
      const { data: cart } = await store('cart/add-item', { token, body: { id, quantity } });
      const billing_address = { ...ADDRESS, email: 'tess@example.org' };
      await store('checkout', { token, body: { billing_address, payment_method: 'cod' } });
      return Number(cart.totals.total_price);
    },

    /** What visitors see, with no id in it. */
    async look({ titles, sizes }) {
      const all = await products();
      const skus = (list) => list.map(({ sku }) => sku);
      const seen = { titles: {}, bySize: {} };
      for (const { sku, permalink } of all.filter(({ sku }) => titles.includes(sku)))
        seen.titles[sku] = /<title>(.*?)<\/title>/.exec(await page(permalink))[1];
      for (const size of sizes) {
        const listing = await page(`/shop/?filter_size=${size}`);
        seen.bySize[size] = [...listing.matchAll(/woocommerce-loop-product__title">(.*?)</g)]
          .map(([, name]) => name)
          .sort();
      }
      const landing = await page('/landing/');
      const styles = [...landing.matchAll(/href='([^']+elementor\/css\/post-[^']+)'/g)];
      return {
        ...seen,
        products: all.map(({ sku, prices, on_sale, is_in_stock, add_to_cart, categories }) => ({
          sku,
          prices: [prices.price, prices.regular_price, prices.price_range],
          on_sale,
          stock: [is_in_stock, add_to_cart.maximum],
          categories: categories.map(({ slug }) => slug).sort(),
        })),
        under60: skus(await products('&max_price=6000')),
        counts: (await store('products/categories')).data.map(({ slug, count }) => [slug, count]).sort(),
        sections: landing.match(/(?<=>)Section \w+(?=<)/g),
        colours: (await page(styles.at(-1)[1])).match(/element-h\w+[^}]*color:#\w+/g),
        saleJobs: JSON.parse((await admin('admin-ajax.php', { action: 'editor_jobs' })).body).sort(),
      };
    },
  };
}
