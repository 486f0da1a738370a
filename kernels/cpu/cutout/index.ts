export { addSpectra, setCutout } from './fill';
export { addProducts, standardise } from './waterfall';
