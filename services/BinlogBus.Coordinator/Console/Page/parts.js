import { choice, choose } from './choices.js';
import { h } from './dom.js';
import { capital, number } from './format.js';

const PHASE_TONES = { streaming: 'good', loading: 'busy', pausing: 'warn', paused: 'warn' };
const MORE = 50;

export const badge = (tone, text) => h('span', { class: `badge ${tone}` }, text);

export const phaseBadge = phase => badge(PHASE_TONES[phase] ?? 'plain', capital(phase));

/** The subject tells a screen reader's user which of several such buttons this is. */
export const button = (text, onclick, subject) =>
  h('button', { type: 'button', onclick, 'aria-label': subject && `${text.replace('…', '')} ${subject}` }, text);

export const section = (title, aside, ...content) => h('section', { key: title, 'aria-label': title },
  h('header', null, h('h2', null, title), aside),
  content);

/** The first items of a long list, and a button that shows more. */
export function paged(name, items, first) {
  const limit = choice(`limit ${name}`, first);
  const left = items.length - limit;
  const text = left > MORE ? `Show ${MORE} more of ${number(left)}` : `Show ${left} more`;
  return [items.slice(0, limit), left > 0 && h('p', { class: 'more' }, button(text, () => choose(`limit ${name}`, limit + MORE)))];
}

/** A disclosure whose content is built only while it is open. */
export function fold(name, startsOpen, summary, content) {
  const open = choice(`open ${name}`, startsOpen);
  const onclick = event => {
    event.preventDefault();
    choose(`open ${name}`, !open);
  };
  return h('details', { key: name, open }, h('summary', { onclick }, summary), open && content());
}

export function names(list, limit = 4) {
  const shown = list.slice(0, limit).map((name, index) => [index > 0 && ', ', h('code', { class: 'name' }, name)]);
  return [shown, list.length > limit && ` and ${number(list.length - limit)} more`];
}
