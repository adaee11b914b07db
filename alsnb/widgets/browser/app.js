// The page of `alsnb app`. It follows mirror.js in one module, and gives it a websocket as a model.

const socket = new WebSocket(`ws://${location.host}/panel${location.search}`);
socket.binaryType = "arraybuffer";
const listeners = new Set();

function pack(content, buffers) {
  const text = new TextEncoder().encode(JSON.stringify(content));
  const parts = [new Uint32Array([text.length]).buffer, text, ...buffers].map((part) => new Uint8Array(part));
  const packed = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((offset, part) => (packed.set(part, offset), offset + part.length), 0);
  return packed;
}

socket.onmessage = ({ data }) => {
  const end = 4 + new DataView(data).getUint32(0, true);
  const content = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
  listeners.forEach((listener) => listener(content, end < data.byteLength ? [data.slice(end)] : []));
};

const model = {
  send: (content, _, buffers) => socket.send(pack(content, buffers ?? [])),
  on: (_, listener) => listeners.add(listener),
  off: (_, listener) => listeners.delete(listener),
};
socket.onopen = () => render({ model, el: document.querySelector("main") });
socket.onclose = () => document.body.classList.add("alsnb-stopped");
