// What the reader has opened, typed or picked on the page of one task.

const choices = new Map();
let changed = () => {};

export const choice = (name, fallback) => choices.get(name) ?? fallback;

export function choose(name, value) {
  choices.set(name, value);
  changed();
}

export const forgetChoices = () => choices.clear();

export function onChoice(listener) {
  changed = listener;
}
