//! Sums over long vectors, in a form that compiles to vector instructions.

const WIDTH: usize = 16;

#[inline(always)]
pub fn dot<T: Copy + Into<f64>>(first: &[T], second: &[f64]) -> f64 {
    let length = first.len().min(second.len());
    let ((first, first_rest), (second, second_rest)) =
        (first[..length].as_chunks::<WIDTH>(), second[..length].as_chunks::<WIDTH>());
    let mut sums = [0.0; WIDTH];
    for (first, second) in first.iter().zip(second) {
        for lane in 0..WIDTH {
            sums[lane] += first[lane].into() * second[lane];
        }
    }
    let mut sum = sums.iter().sum();
    for (first, second) in first_rest.iter().zip(second_rest) {
        sum += (*first).into() * second;
    }
    sum
}

#[inline(always)]
pub fn add_multiple<T: Copy + Into<f64>>(sum: &mut [f64], factor: f64, other: &[T]) {
    for (sum, other) in sum.iter_mut().zip(other) {
        *sum += factor * (*other).into();
    }
}
