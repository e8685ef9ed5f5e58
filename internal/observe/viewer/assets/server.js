// ask sends a question to the program, with the token from the page's address. It throws the program's own words.
async function ask(path, question) {
  const response = await fetch(path + location.search, {method: 'POST', body: JSON.stringify(question)})
    .catch(() => { throw new Error('acscflow view does not answer'); });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

function unpacked(Type, text) {
  if (Uint8Array.fromBase64) return new Type(Uint8Array.fromBase64(text ?? '').buffer);
  const characters = atob(text ?? ''), bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const unpackedTrace = trace => trace && {...trace, Low: unpacked(Float32Array, trace.Low), High: trace.High && unpacked(Float32Array, trace.High)};

const unpackedRow = row => ({
  ...row, Signal: unpackedTrace(row.Signal), Fit: unpackedTrace(row.Fit), Level: unpackedTrace(row.Level), Weights: unpackedTrace(row.Weights),
  Times: unpacked(Float64Array, row.Times), Slots: unpacked(Uint16Array, row.Slots), Channels: unpacked(Uint16Array, row.Channels),
});
