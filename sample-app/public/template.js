/** Copies a `<template>` and fills it by selector. Values go in as text, never as markup. */
export function fromTemplate(id, texts) {
  const element = document.getElementById(id).content.firstElementChild.cloneNode(true);
  for (const [selector, text] of Object.entries(texts)) element.querySelector(selector).textContent = text;
  return element;
}
