// PostgreSQL's wire protocol, as far as its framing: a type byte, then a length that counts itself, then the body.

const LENGTH_BYTES = 4;
export const HEADER_BYTES = 1 + LENGTH_BYTES;

export const typeOf = (frame: Buffer) => String.fromCharCode(frame.readUInt8(0));

/** Strings are ended with a zero byte, numbers take four bytes, and buffers go as they are. */
export function message(type: string, ...fields: (string | number | Buffer)[]): Buffer {
  const body = Buffer.concat(fields.map(encode));
  return Buffer.concat([Buffer.from(type), encode(LENGTH_BYTES + body.length), body]);
}

function encode(field: string | number | Buffer): Buffer {
  if (typeof field === 'string') return Buffer.from(`${field}\0`);
  if (typeof field !== 'number') return field;
  const bytes = Buffer.alloc(LENGTH_BYTES);
  bytes.writeInt32BE(field);
  return bytes;
}

export const readyForQuery = (status: string) => message('Z', Buffer.from(status));

/** Why a connection is being closed, with the SQLSTATE that a real server would give. */
export class Fatal extends Error {
  constructor(
    private readonly sqlState: string,
    detail: string,
  ) {
    super(detail);
  }

  toMessage(): Buffer {
    return message('E', 'SFATAL', 'VFATAL', `C${this.sqlState}`, `M${this.message}`, '');
  }
}

/** Reads whole messages from a stream, and no further ahead than asked. */
export class MessageReader {
  private readonly chunks: AsyncIterator<Buffer>;
  private buffered: Buffer = Buffer.alloc(0);

  constructor(stream: AsyncIterable<Buffer>) {
    this.chunks = stream[Symbol.asyncIterator]();
  }

  /** The messages that open a connection have no type byte. */
  async next(maxBytes: number, { typed = true } = {}): Promise<Buffer> {
    const lengthAt = typed ? 1 : 0;
    await this.fill(lengthAt + LENGTH_BYTES);
    const length = this.buffered.readInt32BE(lengthAt);
    if (length < LENGTH_BYTES || length > maxBytes) {
      throw new Fatal('08P01', `a message of ${length} bytes is not allowed; the limit here is ${maxBytes}`);
    }
    await this.fill(lengthAt + length);
    const frame = this.buffered.subarray(0, lengthAt + length);
    this.buffered = this.buffered.subarray(frame.length);
    return frame;
  }

  private async fill(bytes: number): Promise<void> {
    if (this.buffered.length >= bytes) return;
    const parts = [this.buffered];
    for (let have = this.buffered.length; have < bytes; ) {
      const chunk = await this.chunks.next();
      if (chunk.done) throw new Error('the client has gone');
      parts.push(chunk.value);
      have += chunk.value.length;
    }
    this.buffered = Buffer.concat(parts);
  }
}
