// Voltages to power. The four lanes of a vector are four stretches of time, so that an FFT of any length needs no
// shuffles. A point is 32 bytes: the four real parts, then the four imaginary ones. Strides are in bytes.
export { fft, splitReal } from './fft';
export { dechirp, detect, integrate } from './power';
export { applyTaps, decode, gather } from './unpack';
