// Gaussian noise and its quantisation. WebAssembly's arithmetic is exact, so a seed gives the same bytes everywhere.
export { gaussianNoise } from './noise';
export { packFloats, packIntegers } from './pack';
