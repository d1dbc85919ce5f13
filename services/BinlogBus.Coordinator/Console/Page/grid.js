// A group's shards, with a row for each source and a column for each schema version. The whole grid is one tab stop.

import { choice, choose } from './choices.js';
import { h } from './dom.js';
import { count, number } from './format.js';
import { button } from './parts.js';
import { STATES } from './shards.js';
import { resync } from './verbs.js';

const MOST_NAMED = 48;
const MOST_DRAWN = 2000;

const byName = new Intl.Collator('en', { numeric: true }).compare;

export function gridView(task, { target, versions, shards }) {
  const wanted = choice(`filter ${target}`, '');
  const matching = shards.filter(shard => shard.state === wanted.toLowerCase() || shard.name.toLowerCase().includes(wanted.toLowerCase()));
  const states = Object.entries(Object.groupBy(matching, shard => shard.state));
  // Where not all can be drawn, the few that differ from the rest still are.
  const drawn = states.sort(([, one], [, other]) => one.length - other.length).flatMap(([, alike]) => alike).slice(0, MOST_DRAWN)
    .sort((one, other) => byName(one.source, other.source) || one.version - other.version || byName(one.table, other.table));
  const picked = drawn.find(shard => shard.name === choice(`shard ${target}`));
  const isNamed = drawn.length <= MOST_NAMED;

  const tile = shard => h('button', {
    key: shard.name,
    type: 'button',
    class: `shard ${shard.state}`,
    title: `${shard.name}, ${shard.words}`,
    'aria-label': `${shard.name}, ${shard.words}`,
    'aria-current': shard === picked && 'true',
    tabindex: shard === (picked ?? drawn[0]) ? 0 : -1,
    onfocus: () => choose(`shard ${target}`, shard.name),
    onclick: event => event.currentTarget.focus(),
  }, isNamed && shard.table);

  return [
    (shards.length > MOST_NAMED || wanted) && filterView(target, wanted, drawn.length, shards.length),
    h('div', { key: 'grid', class: 'grid-frame', onkeydown: move },
      h('table', { class: isNamed ? 'grid named' : 'grid', 'aria-label': `Shards of ${target} by schema version` },
        h('thead', null, h('tr', null,
          h('th', { scope: 'col' }, 'Source'),
          versions.map((version, index) => versionView(version, index, shards)))),
        h('tbody', null, [...Map.groupBy(drawn, shard => shard.source)].map(([source, own]) => h('tr', { key: source },
          h('th', { scope: 'row' }, source),
          versions.map((_, version) => h('td', null,
            h('div', { class: 'shards' }, own.filter(shard => shard.version === version).map(tile))))))))),
    h('div', { key: 'foot', class: 'row grid-foot' },
      legendView(shards),
      picked
        ? [h('span', null, h('code', null, picked.name), ` · ${picked.words}`),
          button('Resync…', () => resync(task, picked.source, picked.table), picked.name)]
        : h('span', { class: 'quiet' }, 'Pick a shard to resync it. Arrow keys move.')),
  ];
}

function versionView({ statement, flowing, held }, index, shards) {
  const flows = shards.filter(shard => shard.version === index && shard.flows).length;
  const counts = [[flows, 'flowing'], [flowing.length - flows, 'held at it'], [held.length, 'held before it']];
  return h('th', { scope: 'col' },
    h('strong', null, `Version ${index + 1}`),
    ` · ${counts.filter(([many]) => many > 0).map(([many, how]) => `${number(many)} ${how}`).join(', ')}`,
    h('code', { title: statement }, statement || 'As it entered the task'));
}

const filterView = (target, wanted, drawn, total) => h('div', { key: 'filter', class: 'row grid-filter' },
  h('input', {
    type: 'search',
    value: wanted,
    placeholder: 'Name, or held, awaited, problem',
    'aria-label': `Filter the shards of ${target}`,
    oninput: event => choose(`filter ${target}`, event.target.value),
  }),
  h('span', { class: 'quiet', role: 'status' }, drawn < total && `${number(drawn)} of ${count(total, 'shard')} shown`));

function legendView(shards) {
  const alike = Object.groupBy(shards, shard => shard.state);
  return h('ul', { class: 'legend grow' }, STATES.filter(state => alike[state]).map(state =>
    h('li', { key: state }, h('span', { class: `shard ${state}` }),
      `${number(alike[state].length)} ${state === 'problem' ? 'with a problem' : state}`)));
}

function move(event) {
  const tiles = [...event.currentTarget.querySelectorAll('button')];
  const at = tiles.indexOf(event.target);
  const next = {
    ArrowLeft: () => tiles[at - 1],
    ArrowRight: () => tiles[at + 1],
    ArrowUp: () => nearest(tiles, event.target, -1),
    ArrowDown: () => nearest(tiles, event.target, 1),
    Home: () => tiles[0],
    End: () => tiles.at(-1),
  }[event.key];
  if (!next || at < 0 || event.altKey || event.metaKey) return;
  event.preventDefault();
  next()?.focus();
}

/** The closest tile on the next line above (-1) or below (1), as they are laid out. */
function nearest(tiles, from, direction) {
  const origin = from.getBoundingClientRect();
  return tiles
    .map(tile => ({ tile, box: tile.getBoundingClientRect() }))
    .map(({ tile, box }) => ({ tile, down: Math.round(box.top - origin.top) * direction, across: Math.abs(box.left - origin.left) }))
    .filter(({ down }) => down > 0)
    .sort((one, other) => one.down - other.down || one.across - other.across)[0]?.tile;
}
