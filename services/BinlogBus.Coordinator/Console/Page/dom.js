// Views describe the page with `h`, and `render` changes only what differs, so that a refresh keeps the focus, the selection
// and the scrolling. A string can only become a text node or an attribute's value, never markup.

const SVG = 'http://www.w3.org/2000/svg';
const drawn = new WeakMap();

const isShown = child => child != null && child !== false && child !== '';

/** An element. `key` tells it from its siblings across refreshes; `onclick` and the like are handlers. */
export function h(tag, props, ...children) {
  return { tag, props: props ?? {}, children };
}

export function render(parent, ...children) {
  const spare = new Map([...parent.childNodes].filter(node => drawn.has(node)).map(node => [drawn.get(node).key, node]));
  const counts = new Map();
  const nodes = children.flat(Infinity).filter(isShown).map(child => {
    const kind = `${child.tag ?? ''} ${child.props?.key ?? ''}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const key = `${counts.get(kind)} ${kind}`;
    return update(spare.get(key) ?? create(parent, child.tag), key, child);
  });

  // Removing comes first, since a node that is moved loses the focus.
  const kept = new Set(nodes);
  [...parent.childNodes].filter(node => !kept.has(node)).forEach(node => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(parent, tag) {
  if (!tag) return document.createTextNode('');
  return tag === 'svg' || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, key, view) {
  if (view.tag) {
    const before = drawn.get(node)?.props ?? {};
    for (const name of Object.keys({ ...before, ...view.props })) {
      if (name !== 'key' && before[name] !== view.props[name]) assign(node, name, view.props[name]);
    }
    render(node, view.children);
  } else if (node.data !== String(view)) {
    node.data = view;
  }
  drawn.set(node, { key, props: view.props });
  return node;
}

function assign(element, name, value) {
  if (name.startsWith('on')) element[name] = value;
  else if (value == null || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? '' : value);
}
