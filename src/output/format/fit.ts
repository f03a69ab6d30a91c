import type { Encoder, Message } from '../links/link.js';

const CUT_MARK = '...';

function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '') + CUT_MARK;
}

/** Ever smaller forms of a message. They are cut before they are formatted, so that JSON and CSV stay valid. */
function* shortened(message: Message): Generator<Message> {
  const bare = message.kind ? { ...message, labels: undefined, fields: {} } : message;
  if (message.kind) yield { ...message, labels: undefined };
  for (let length = Math.min(message.msg.length, 8192); length > 0; length = Math.floor(length * 0.8)) {
    yield { ...bare, msg: cut(message.msg, length) };
  }
}

/** An encoder that gives up a message's labels, then its fields, then the end of its text, until it fits. */
export function fitting(render: (message: Message) => string): Encoder {
  return (message, maxBytes) => {
    let bytes = Buffer.from(render(message));
    if (bytes.length <= maxBytes) return bytes;
    for (const shorter of shortened(message)) {
      bytes = Buffer.from(render(shorter));
      if (bytes.length <= maxBytes) break;
    }
    return bytes.subarray(0, maxBytes);
  };
}
