// Draws the states that mirror.py sends, with the class names that ipywidgets gives its controls.

const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

// Each kind builds an element, and returns it with a function that shows a state in it.
const box = (className) => (link) => {
  const children = link.state().children.map(link.element);
  return [make("div", { className: `widget-box ${className}` }, ...children), () => {}];
};

const pushButton = (onClick) => (link) => {
  const element = make("button", { className: "jupyter-button", onclick: () => onClick(link) });
  return [element, ({ description, tooltip, disabled, value }) => {
    Object.assign(element, { textContent: description, title: tooltip ?? "", disabled });
    element.classList.toggle("mod-active", value === true);
    element.ariaPressed = value ?? null;
  }];
};

function labelled(className, input, show, ...after) {
  const label = make("label", { className: "widget-label", htmlFor: (input.id = `alsnb-${Math.random()}`) });
  const parts = input.type === "checkbox" ? [input, label] : [label, input, ...after];
  return [make("div", { className: `widget-inline-hbox ${className}` }, ...parts), (state) => {
    label.textContent = state.description;
    input.disabled = state.disabled;
    show(state);
  }];
}

const textBox = (type, read) => (link) => {
  const input = make("input", { type, step: "any", onchange: () => link.set(read(input.value)) });
  return labelled("widget-text", input, ({ value, placeholder }) => Object.assign(input, { value, placeholder: placeholder ?? "" }));
};

const slider = (position, meant, written) => (link) => {
  const [input, readout] = [make("input", { type: "range" }), make("span")];
  let sent = null; // One position is in flight at a time, and the newest follows it.
  const send = () => link.set(meant((sent = input.valueAsNumber)));
  input.oninput = () => link.state().continuous_update && sent === null && send();
  input.onchange = () => input.valueAsNumber === sent || send();
  return labelled("widget-hslider", input, (state) => {
    const { min = 0, max = state._options_labels.length - 1, step = 1 } = state;
    const overtaken = sent !== null && sent !== input.valueAsNumber;
    sent = null;
    if (overtaken) return send();
    Object.assign(input, { min, max, step, value: position(state) });
    readout.textContent = state.readout ? written(state) : "";
  }, readout);
};
const short = ({ value }) => Number(value.toPrecision(3));

const KINDS = {
  VBox: box("widget-vbox"),
  HBox: box("widget-hbox"),
  Button: pushButton((link) => link.send({ type: "click" })),
  ToggleButton: pushButton((link) => link.set(!link.state().value)),
  Text: textBox("text", String),
  FloatText: textBox("number", Number),
  FloatSlider: slider((s) => s.value, Number, short),
  IntSlider: slider((s) => s.value, Number, (s) => s.value),
  FloatLogSlider: slider((s) => Math.log10(s.value), (power) => 10 ** power, short),
  SelectionSlider: slider((s) => s.index, Number, (s) => s._options_labels[s.index]),
  HTML() {
    const element = make("div", { className: "widget-html" });
    let shown;
    return [element, ({ value }) => value === shown || (element.innerHTML = shown = value)];
  },
  Checkbox(link) {
    const input = make("input", { type: "checkbox", onchange: () => link.set(input.checked) });
    return labelled("widget-checkbox", input, ({ value }) => (input.checked = value));
  },
  Dropdown(link) {
    const select = make("select", { onchange: () => link.set(select.selectedIndex) });
    return labelled("widget-dropdown", select, ({ _options_labels: labels, index }) => {
      select.replaceChildren(...labels.map((label) => new Option(label)));
      select.selectedIndex = index ?? -1;
    });
  },
  ToggleButtons(link) {
    const group = make("div");
    return [make("div", { className: "widget-toggle-buttons" }, group), ({ _options_labels: labels, index }) => {
      while (group.children.length > labels.length) group.lastChild.remove();
      labels.forEach((label, k) => {
        const button = group.children[k] ?? group.appendChild(make("button", { onclick: () => link.set(k) }));
        Object.assign(button, { textContent: label, ariaPressed: k === index, className: `jupyter-button${k === index ? " mod-active" : ""}` });
      });
    }];
  },
  Part(link) {
    const el = make("div");
    const url = URL.createObjectURL(new Blob([link.state()._esm], { type: "text/javascript" }));
    const model = {
      get: (name) => link.state()[name],
      send: (content, _, buffers) => link.send({ type: "message", content }, buffers),
      on: (_, listener) => link.listeners.add(listener),
      off: (_, listener) => link.listeners.delete(listener),
    };
    link.cleanups.push(import(url).then((module) => module.default.render({ model, el })));
    return [el, () => {}];
  },
};

function render({ model, el }) {
  const [states, views, cleanups] = [{}, {}, []];

  function view(id) {
    if (views[id]) return views[id];
    const send = (message, buffers) => model.send({ id, ...message }, undefined, buffers);
    const set = (value) => send({ type: "set", value });
    const listeners = new Set();
    const link = { send, set, listeners, cleanups, state: () => states[id], element: (child) => view(child).element };
    const [element, show] = KINDS[states[id].kind](link);
    views[id] = { element, show, listeners };
    update(id);
    return views[id];
  }

  function update(id) {
    const { element, show } = views[id];
    const { _dom_classes: classes, display } = states[id];
    element.classList.remove(...(views[id].classes ?? []));
    element.classList.add(...(views[id].classes = classes));
    element.style.display = display ?? "";
    show(states[id]);
  }

  function receive(message, buffers) {
    if (message.type === "message") {
      return views[message.id]?.listeners.forEach((listener) => listener(message.content, buffers));
    }
    Object.assign(states, message.states);
    Object.keys(message.states).filter((id) => views[id]).forEach(update);
    if (message.root && !views[message.root]) el.append(view(message.root).element);
  }

  el.classList.add("alsnb-mirror");
  model.on("msg:custom", receive);
  model.send({ type: "hello" });
  return () => {
    model.off("msg:custom", receive);
    cleanups.forEach(async (cleanup) => (await cleanup)?.());
  };
}

export default { render };
