// Package acsc finds the waveforms that recur in a signal, and each time that one occurs, without labels
// and despite artifacts. It implements alpha-stable convolutional sparse coding (Jas et al., 2017).
//
// A trial x is modelled as a sum of short atoms d, each convolved with sparse activations z ≥ 0,
// and a coloured background that a learnt filter W makes white:
//
//	minimise ½ Σ ω (W x − Σₖ W dₖ∗zₖ)² + λ Σ z
//
// The weights ω come from a heavy-tailed noise model, and fall where the residual is too large to be
// ordinary noise. λ and the noise scale are estimated, so results do not depend on the signal's unit.
//
// # A signal in memory
//
// [Detect] takes a signal and its rate, and returns atoms, events and weights.
//
// # Trials that fit in memory
//
// [Fit] learns atoms from ready-cut trials, and [Transform] codes others with them.
//
// # Long recordings and streams
//
// Cut each channel into overlapping [Trial]s, and give each the [Level] that a [LevelTracker] returns.
// [Learn] makes a [Model] from the first of them. Then, for each batch, [Coder.Code] returns the events and
// adds to a [Summary]; when that is [Model.Due], [Model.Fold] learns from it. Many coders can feed one
// model, with dictionaries that are some versions behind. To code with fixed atoms, pass no summary;
// [Calibrate] gives such atoms their λ.
//
// The same input, settings and seed give the same result on one machine, for any number of workers.
// Bad input returns an error, and no function changes the samples that it is given.
package acsc
