import { closeSync, readSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { DedispError, messageOf } from '../errors.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumRange, type SpectrumSource } from '../spectra.js';
import { openNameless } from '../system/scratch.js';
import { copyBytes } from '../wasm.js';

const PAGE_BYTES = 2 ** 20;
/** What does not fit in this goes to a temporary file, so a long sweep costs no more memory than a short one. */
export const HISTORY_MEMORY_BYTES = 32 * PAGE_BYTES;

/** Its bytes, or their position in the file. */
type Page = Uint8Array | number;

/** The recent spectra of a stream, kept so that they can be read again. */
export class StreamHistory {
  private readonly stride: number;
  private readonly pages: Page[] = [];
  private readonly unused: Page[] = [];
  private firstPage = 0;
  private bytes = 0;
  private file?: number;

  constructor(
    readonly layout: SampleLayout,
    private readonly memoryBytes = HISTORY_MEMORY_BYTES,
  ) {
    this.stride = bytesPerSpectrum(layout);
  }

  /** The same source, with all that is read from it kept. */
  record(source: SpectrumSource): SpectrumSource {
    return {
      layout: source.layout,
      spectra: source.spectra,
      read: async (target, annotations) => {
        const spectra = await source.read(target, annotations);
        this.transfer(this.bytes, target.subarray(0, spectra * this.stride), 'write');
        this.bytes += spectra * this.stride;
        return spectra;
      },
      close: () => source.close(),
    };
  }

  /** It ends early where the stream has not come so far. */
  async open({ first, end }: SpectrumRange = { first: 0, end: Infinity }): Promise<SpectrumSource> {
    let next = first;
    return {
      layout: this.layout,
      spectra: undefined,
      read: async (target) => {
        const left = Math.max(0, Math.min(end, this.bytes / this.stride) - next);
        const spectra = Math.min(left, Math.floor(target.length / this.stride));
        this.transfer(next * this.stride, target.subarray(0, spectra * this.stride), 'read');
        next += spectra;
        return spectra;
      },
      async close() {},
    };
  }

  forgetBefore(spectrum: number): void {
    const page = Math.floor(Math.min(this.bytes, spectrum * this.stride) / PAGE_BYTES);
    for (; this.firstPage < page; this.firstPage++) this.unused.push(this.pages.shift() as Page);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private transfer(position: number, bytes: Uint8Array, way: 'read' | 'write'): void {
    for (let done = 0; done < bytes.length; ) {
      const index = Math.floor((position + done) / PAGE_BYTES) - this.firstPage;
      if (index < 0) throw new Error(`byte ${position} of the stream is no longer kept`);
      const offset = (position + done) % PAGE_BYTES;
      const piece = bytes.subarray(done, done + PAGE_BYTES - offset);
      this.pages[index] ??= this.unused.shift() ?? this.newPage();
      const page = this.pages[index];
      if (typeof page === 'number') done += this.transferFile(page + offset, piece, way);
      else {
        if (way === 'write') copyBytes(piece, page, offset);
        else copyBytes(page.subarray(offset, offset + piece.length), piece);
        done += piece.length;
      }
    }
  }

  /** Called only while every page is in use. */
  private newPage(): Page {
    const position = this.pages.length * PAGE_BYTES - this.memoryBytes;
    return position < 0 ? new Uint8Array(PAGE_BYTES) : position;
  }

  private transferFile(position: number, piece: Uint8Array, way: 'read' | 'write'): number {
    try {
      this.file ??= openNameless();
      const span = [this.file, piece, 0, piece.length, position] as const;
      const bytes = way === 'write' ? writeSync(...span) : readSync(...span);
      if (bytes === 0) throw new Error('the file ends early');
      return bytes;
    } catch (error) {
      throw new DedispError(
        `cannot keep the stream's last seconds in ${tmpdir()} (${messageOf(error)}); set TMPDIR to a folder with room`,
        { cause: error },
      );
    }
  }
}
