import { call } from './api.js';

const dialog = document.getElementById('editor');
const form = dialog.querySelector('form');
const problem = dialog.querySelector('.problem');
const { title, price, stock, cancel } = form.elements;

cancel.onclick = () => dialog.close();

/** Opens the form for a product, and resolves when it closes. */
export function edit(product) {
  title.value = product.name;
  price.value = (product.priceCents / 100).toFixed(2);
  stock.value = product.stock;
  problem.textContent = '';

  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await call('PATCH', `/products/${product.id}`, {
        name: title.value,
        priceCents: Math.round(price.valueAsNumber * 100),
        stock: stock.valueAsNumber,
      });
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
    }
  };

  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve()));
}
