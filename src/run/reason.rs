//! Why a method gave up. The plan reads the variant, and only the caller reads the words.

macro_rules! reasons {
    ($($name:ident => $words:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Reason {
            $($name,)*
        }

        impl Reason {
            pub(crate) fn words(self) -> &'static str {
                match self {
                    $(Reason::$name => $words,)*
                }
            }
        }
    };
}

reasons! {
    BorderUnsettled => "the steps on the border did not settle",
    SplittingTooCoarse => "the small entries of M weigh too much",
    DescentSlow => "descent on the energy is too slow",
    PathLost => "the central path could not be followed",
    Diverged => "the iteration diverged",
    SubproblemFailed => "the subproblems cannot be solved; is B positive definite?",
    NotAnMMatrix => "M is not a nonsingular M-matrix",
    NearlySingular => "M is too close to singular for Algorithm DM",
    TwoSidedBounds => "Algorithm DM takes bounds on one side only",
    NoProjectionStep => "no step of the projection method is short enough",
    ProjectionSlow => "the projection method is too slow",
    CyclesSlow => "multigrid converges too slowly on this matrix",
    CyclesStalled => "the multilevel cycles no longer lower the residual",
    CyclesDiverged => "the multilevel cycles diverge",
    ContactSetEstimated => "the contact set is roughly known",
    PairsSingular => "the equations of the pairs are singular",
    PairsUnsettled => "the pairs did not settle",
    PivotingInexact => "pivoting settled on a point that is not exact",
    SingularBlock => "pivoting met a singular block",
    PivotingUnsettled => "pivoting did not settle",
    SinglePivotsInexact => "single pivots did not reach an exact answer",
    RayTermination => "every path of Lemke's method ended on a ray or was too long",
    NewtonStalled => "Newton's method stopped making progress",
    KrylovStalled => "the Krylov steps stopped making progress",
    KrylovSlow => "the Krylov steps are slower than a factorization",
    GatheredUnsolved => "no method solved the gathered problem",
    LinearSolverFailed => "the linear solver failed",
    SplittingStalled => "the splitting stopped making progress",
    NotMonotone => "M is far from monotone",
    InteriorPointStalled => "the interior-point method stalled",
    ContactsUnsettled => "neither sweeps nor Newton's method settled the contacts",
    RelaxationSlow => "relaxation is too slow",
    AlternatingDiverged => "the alternating steps have diverged",
    AlternatingStalled => "the alternating steps stopped making progress",
    NoFarkasVector => "no Farkas vector was found",
    RoundingLeft => "rounding is left",
    NoActiveSet => "no active set gives a solution in double precision, but rounding prevents a proof",
    TooManyActiveSets => "there are too many active sets to try them all",
    SubproblemSlow => "the subproblem takes too many steps",
    Stalled => "the iteration stopped making progress",
    TermUndefined => "the term is not defined there",
    Refused => "the verifier refused its answer",
    InteriorSingular => "the unknowns without bounds have a singular block",
    CondensedUnsolved => "the problem on the contact set was not solved",
    NotABox => "the set is not a box",
    NoMethod => "no method applies",
    NotFormed => "the operator is too large and dense to be formed",
    FormedInfeasible => "the matrix that the operator's products make has no solution",
    RedundantAtPrecision => "M has redundant rows, and at its precision they allow little better than the residual \
         reached; set a tolerance of 10 times that, or keep M in double precision",
    LooksRounded => "M seems to have only about 7 digits, which may allow no exact solution near; if so, state that with \
     lcp_options_set_data_precision",
}
