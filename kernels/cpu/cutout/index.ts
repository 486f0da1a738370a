export { addSpectra, setCutout } from './fill';
export { addProducts, regress, standardise } from './waterfall';
