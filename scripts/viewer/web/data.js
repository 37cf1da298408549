// The data that pages.py writes, with its deflated arrays unpacked.

export const loadData = () => unpack(document.getElementById("data").textContent);

export async function unpack(json) {
  const unpacking = [];
  const data = JSON.parse(json, function (key, value) {
    if (value?.deflated)
      unpacking.push(inflate(value.deflated).then((words) => (this[key] = words)));
    return value;
  });
  await Promise.all(unpacking);
  return data;
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint32Array(await new Response(stream).arrayBuffer());
}
