/* allot's core: bounds on sampled utility curves, max regret, and minimax regret.
 *
 * UNSTABLE: this interface may change in any release. The Lua API and the command line do not.
 *
 * Workloads are indices from 0, and amounts are whole steps. A workload's lowest and highest samples are the
 * least and the most that it may get. An allocation is an array with an amount for each workload.
 * The caller owns every array that it passes, and none is kept. A call that fails leaves the samples as they
 * were and leaks nothing. Nothing prints or exits. One sample set serves one thread at a time. */
#ifndef ALLOT_H
#define ALLOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define ALLOT_MAX_STEPS (INT64_C(1) << 50)
#define ALLOT_MAX_UTILITY 1e100
/* The most steps that GLPK's floating point is trusted to count. */
#define ALLOT_GLPK_MAX_STEPS 10000000

#define ALLOT_STATUSES(X)                                                                                    \
  X(ALLOT_OK, "no error")                                                                                    \
  X(ALLOT_NO_MEMORY, "not enough memory")                                                                    \
  X(ALLOT_BAD_WORKLOAD, "no such workload")                                                                  \
  X(ALLOT_BAD_AMOUNT, "an amount is out of range")                                                           \
  X(ALLOT_BAD_UTILITY, "a utility must be a number between -1e100 and 1e100, the lower end first")           \
  X(ALLOT_BAD_OPTION, "an option is out of range")                                                           \
  X(ALLOT_ALREADY_SAMPLED, "that amount has a sample already")                                               \
  X(ALLOT_NO_SAMPLES, "a workload has no samples")                                                           \
  X(ALLOT_OVER_CAPACITY, "the amounts add up to more than the capacity")                                     \
  X(ALLOT_NOT_POINTWISE, "the allocation must put every workload on a sample that is no dip")                \
  X(ALLOT_TOO_LARGE_FOR_GLPK, "the glpk engine is trusted up to 10,000,000 steps; use a larger step")        \
  X(ALLOT_CANCELLED, "it was cancelled")                                                                     \
  X(ALLOT_STALE_DRAWS, "the draws have not been updated since the last answers")                             \
  X(ALLOT_GLPK_FAILED, "GLPK failed")                                                                        \
  X(ALLOT_BAD_RESOURCES, "there must be one to four resources")                                              \
  X(ALLOT_NO_SPLIT, "no samples were found, one for each workload, that fit the capacity together")          \
  X(ALLOT_UNDECIDED, "the work limit came before it was known whether any split fits the capacity")

/* Each of these lists gives an enumerator and the name that users write. The default comes first. */

#define ALLOT_SHAPES(X)                                                                                      \
  X(ALLOT_MONOTONE, "monotone")                                                                              \
  X(ALLOT_CONCAVE, "concave")                                                                                \
  X(ALLOT_PEAKED, "peaked")

#define ALLOT_SOLVERS(X)                                                                                     \
  X(ALLOT_AUTO, "auto")                                                                                      \
  X(ALLOT_EXACT, "exact")                                                                                    \
  X(ALLOT_EPA, "epa")                                                                                        \
  X(ALLOT_EPA_RANDOM, "epa-random")                                                                          \
  X(ALLOT_OPTIMISTIC, "optimistic")                                                                          \
  X(ALLOT_GREEDY, "greedy")

#define ALLOT_ENGINES(X)                                                                                     \
  X(ALLOT_KNAPSACK, "knapsack")                                                                              \
  X(ALLOT_GLPK, "glpk")

#define ALLOT_ENUMERATOR(enumerator, text) enumerator,
typedef enum { ALLOT_STATUSES(ALLOT_ENUMERATOR) } allot_status;
typedef enum { ALLOT_SHAPES(ALLOT_ENUMERATOR) ALLOT_SHAPE_COUNT } allot_shape;
typedef enum { ALLOT_SOLVERS(ALLOT_ENUMERATOR) ALLOT_SOLVER_COUNT } allot_solver;
typedef enum { ALLOT_ENGINES(ALLOT_ENUMERATOR) ALLOT_ENGINE_COUNT } allot_engine;

/* A static string. */
const char *allot_status_message(allot_status status);

/* Sample sets */

typedef struct allot_samples allot_samples;

/* Both give a set that the caller frees with allot_samples_free, or NULL on failure. */
allot_status allot_samples_new(size_t workloads, int64_t capacity, allot_samples **samples);
allot_status allot_samples_copy(const allot_samples *samples, allot_samples **copy);
/* Accepts NULL. */
void allot_samples_free(allot_samples *samples);

size_t allot_workload_count(const allot_samples *samples);
/* About how much memory the set holds. */
size_t allot_samples_bytes(const allot_samples *samples);
/* Keeps the samples, and splits another capacity from now on. */
allot_status allot_set_capacity(allot_samples *samples, int64_t capacity);

/* Records that the utility at an amount lies between low and high, which are equal without noise. */
allot_status allot_add(allot_samples *samples, size_t workload, int64_t amount, double low, double high);
/* Makes space for so many samples of a workload in all, which then take no more memory than they need. */
allot_status allot_reserve(allot_samples *samples, size_t workload, size_t count);
/* Like allot_add, but replaces the sample at that amount if there is one. */
allot_status allot_revise(allot_samples *samples, size_t workload, int64_t amount, double low, double high);
/* Drops a workload's samples and avoided amounts. What was declared of it stands. */
allot_status allot_forget(allot_samples *samples, size_t workload);
/* Keeps solvers from handing out an amount, unless it has a sample. */
allot_status allot_avoid(allot_samples *samples, size_t workload, int64_t amount);
/* Tightens the workload's bounds for as long as its samples fit a curve of that shape. */
allot_status allot_declare_shape(allot_samples *samples, size_t workload, allot_shape shape);
/* Promises that no step adds more utility than this, which is positive. It tightens the workload's bounds for
 * as long as its samples keep the promise. INFINITY withdraws it. */
allot_status allot_declare_slope(allot_samples *samples, size_t workload, double slope);

typedef struct {
  size_t samples, dips;
  allot_shape shape; /* The one declared, or ALLOT_MONOTONE once the samples contradict that. */
  double slope;      /* The one that the bounds rest on, or INFINITY. */
} allot_workload_info;

typedef struct {
  int64_t amount;
  double lower, upper; /* The bounds there, given all the samples. */
  bool dip;            /* It is worse than a smaller amount, and counts as worth that one. */
  bool open; /* The bin above it may hide a peak, and its upper bound is INFINITY. So is a max regret, if a
                split can reach it. */
} allot_sample_info;

typedef struct {
  int64_t low, high;   /* The samples at its ends. */
  double lower, upper; /* The least and the most utility in it. */
  double gap;          /* Their difference, or less if a slope keeps the bounds closer all through it. */
  double rise;         /* The part of their difference that is not noise. */
} allot_bin_info;

/* Each fills its last argument, and leaves it alone on failure. Samples are indexed by rising amount, and a
 * bin has the index of the sample below it. */
allot_status allot_describe_workload(allot_samples *samples, size_t workload, allot_workload_info *info);
allot_status allot_describe_sample(allot_samples *samples, size_t workload, size_t index,
                                   allot_sample_info *info);
allot_status allot_bounds(allot_samples *samples, size_t workload, int64_t amount, double bounds[2]);
allot_status allot_describe_bin(allot_samples *samples, size_t workload, size_t index, allot_bin_info *info);
/* How many of the workload's samples lie below the amount. */
allot_status allot_count_below(allot_samples *samples, size_t workload, int64_t amount, size_t *count);
/* The amount in a bin that suits a witness best, if each step costs the price and the allocation is `own`. */
allot_status allot_bin_peak(allot_samples *samples, size_t workload, size_t index, double price, int64_t own,
                            int64_t *amount);
/* The bin whose peak suits it best. One without an upper bound counts as worth its better end. */
allot_status allot_best_bin(allot_samples *samples, size_t workload, double price, int64_t own,
                            size_t *index);

/* The sample whose upper bound is highest once each step costs the price, and what is left of that bound. */
allot_status allot_demand(allot_samples *samples, size_t workload, double price, int64_t *amount,
                          double *surplus);
/* The least price at which the workloads' demands fit the capacity, to about one part in 10,000. */
allot_status allot_clearing_price(allot_samples *samples, double *price);

/* Allocations. Each of these leaves its outputs undefined on failure. */

/* Lowers each amount to the sample at or below it: the supporting pointwise allocation. */
allot_status allot_spa(allot_samples *samples, int64_t *allocation);
/* Lowers each amount that lies in a dip or is avoided, to the one that a solver would hand out. */
allot_status allot_hand_out(allot_samples *samples, int64_t *allocation);
/* Steps to the next exhaustive pointwise allocation, or with `first` to the first. */
allot_status allot_next_epa(allot_samples *samples, bool first, int64_t *pointwise, bool *found);
/* The most that the rival could earn over the allocation. */
allot_status allot_pairwise_regret(allot_samples *samples, const int64_t *allocation, const int64_t *rival,
                                   double *regret);

/* Regret */

/* All zeros gives the defaults, and so does a NULL pointer to them. */
typedef struct {
  allot_solver solver;
  allot_engine engine;
  uint64_t seed; /* For ALLOT_EPA_RANDOM. */
  bool quick;    /* Spend nothing on the floor, and keep ALLOT_AUTO to its first answer. */
  double target; /* With `quick`: if that answer misses this regret, search briefly for one that meets it. */
  bool no_pruning; /* Keeps the EPA solvers from pruning by witness, to measure what that saves. */
  /* Polled during long calls. Once it says true, they return soon, with the best proven so far. */
  bool (*should_stop)(void *context);
  void *context;
} allot_options;

typedef struct {
  int64_t *allocation, *witness; /* The caller provides both arrays. */
  double value;                  /* What the allocation is sure to earn. */
  double regret;                 /* A proven upper bound on its max regret. */
  double witness_regret;         /* What the witness could gain over it. */
  double price;                  /* What one more step is worth to the witness. */
  double regret_floor;           /* No allocation that could be handed out has lower max regret. */
  bool optimal;                  /* The regret has reached the floor. */
  bool at_work_limit;            /* The knapsack gave up, so the regret may be above the true max regret. */
} allot_result;

/* Each fills the result, and leaves it undefined on failure. */

/* The max regret of result->allocation. */
allot_status allot_max_regret(allot_samples *samples, const allot_options *options, allot_result *result);
/* Replaces the pointwise allocation in result->allocation with its best extension. */
allot_status allot_extend(allot_samples *samples, const allot_options *options, allot_result *result);
/* An allocation with the least max regret that the solver finds. */
allot_status allot_minimax(allot_samples *samples, const allot_options *options, allot_result *result);
/* The allocation with the highest value, and its max regret. */
allot_status allot_best_value(allot_samples *samples, const allot_options *options, allot_result *result);

/* For each of `count` amounts that a workload might take, the most that the others are then sure to earn.
 * It is -INFINITY where their minimums no longer fit, and may fall a little short on hard inputs. */
allot_status allot_value_of_others(allot_samples *samples, size_t workload, size_t count,
                                   const int64_t *amounts, double *values);

/* Fills `witnesses` with `count` allocations, one after another, whose mixture no allocation escapes. */
allot_status allot_witness_mixture(allot_samples *samples, size_t count, int64_t *witnesses);

/* One thing that a witness may choose for a workload. It picks one for each, within the capacity.
 * Divisible choices, which concave workloads have, may be blended. */
typedef struct {
  size_t workload;
  int64_t amount;
  double gain; /* Over the allocation. */
  bool divisible;
} allot_choice;

/* Lists the choices, by workload, in an array that the caller releases with free(). NULL on failure. */
allot_status allot_witness_choices(allot_samples *samples, const int64_t *allocation, allot_choice **choices,
                                   size_t *count);

/* Surfaces: samples over several resources. An amount is an array with the steps of each resource, and an
 * allocation is the workloads' amounts, one after another. One amount is at or below another if that holds
 * for every resource. Calls that mirror one above keep its rules. */

#define ALLOT_MAX_RESOURCES 4
/* For a resource whose min is the least that was tried, or that has no max. */
#define ALLOT_NO_LIMIT (-1)

typedef struct allot_surfaces allot_surfaces;

/* Both give a set that the caller frees with allot_surfaces_free, or NULL on failure. */
allot_status allot_surfaces_new(size_t workloads, size_t resources, const int64_t *capacity,
                                allot_surfaces **surfaces);
allot_status allot_surfaces_copy(const allot_surfaces *surfaces, allot_surfaces **copy);
/* Accepts NULL. */
void allot_surfaces_free(allot_surfaces *surfaces);

size_t allot_surfaces_workloads(const allot_surfaces *surfaces);
size_t allot_surfaces_resources(const allot_surfaces *surfaces);
allot_status allot_surfaces_set_capacity(allot_surfaces *surfaces, const int64_t *capacity);

/* Sets the least and the most that a workload may get, before anything is recorded for it. */
allot_status allot_surfaces_limit(allot_surfaces *surfaces, size_t workload, const int64_t *min,
                                  const int64_t *max);
allot_status allot_surfaces_add(allot_surfaces *surfaces, size_t workload, const int64_t *amount, double low,
                                double high);
allot_status allot_surfaces_revise(allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                   double low, double high);
/* Records a failure. While no sample is at or below it, it is a crash: no amount at or below it serves a
 * witness. */
allot_status allot_surfaces_avoid(allot_surfaces *surfaces, size_t workload, const int64_t *amount);

/* What is known at an amount. */
typedef struct {
  int64_t amount[ALLOT_MAX_RESOURCES];
  double lower, upper;                  /* Infinite where no sample is at or below it, or at or above it. */
  int64_t ceiling[ALLOT_MAX_RESOURCES]; /* The nearest sample that sets `upper`, if that is finite. */
  bool dip, crash;
} allot_spot;

/* Each fills its last argument, and leaves it alone on failure. Samples are indexed in the order added. */
allot_status allot_surfaces_describe(const allot_surfaces *surfaces, size_t workload,
                                     allot_workload_info *info);
allot_status allot_surfaces_sample(const allot_surfaces *surfaces, size_t workload, size_t index,
                                   allot_spot *spot);
allot_status allot_surfaces_probe(const allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                  allot_spot *spot);

/* One of the least amounts that might earn `gain`. */
typedef struct {
  int64_t amount[ALLOT_MAX_RESOURCES];
  double gain;
} allot_corner;

/* Both list corners in an array that the caller releases with free(). NULL on failure. */
/* The corners of a workload's upper bound, within the amounts measured. */
allot_status allot_surfaces_corners(allot_surfaces *surfaces, size_t workload, allot_corner **corners,
                                    size_t *count);
/* What a witness may choose for a workload that has the amount, with the gains over that amount. */
allot_status allot_surfaces_choices(allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                    allot_corner **corners, size_t *count);

/* Looks for samples that fit the capacity together. The solvers succeed if it finds some. */
allot_status allot_surfaces_find_split(allot_surfaces *surfaces, int64_t *allocation, bool *found);
/* Small amounts that fit and are not known to crash. If none is found, none exists. */
allot_status allot_surfaces_cheapest_corners(allot_surfaces *surfaces, int64_t *allocation, bool *found);

/* An allocation must fit, and each of its amounts needs a sample at or below it. A rival's amounts do not. */
allot_status allot_surfaces_hand_out(allot_surfaces *surfaces, int64_t *allocation);
allot_status allot_surfaces_pairwise_regret(allot_surfaces *surfaces, const int64_t *allocation,
                                            const int64_t *rival, double *regret);

/* The solver must be ALLOT_AUTO. `prices` gets a price for each resource, and result->price the first. */
allot_status allot_surfaces_max_regret(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices);
allot_status allot_surfaces_minimax(allot_surfaces *surfaces, const allot_options *options,
                                    allot_result *result, double *prices);
allot_status allot_surfaces_best_value(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices);
/* The allocation that could earn most, as both result->allocation and result->witness. None earns more than
 * result->value, which is -INFINITY if the crashes rule all out. Its amounts need no samples below them. */
allot_status allot_surfaces_most_value(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices);

/* Draws: sets of curves that could have given some noisy answers. What they say is an estimate, never a
 * proof. */

typedef struct allot_draws allot_draws;

/* Gives `count` draws that the caller frees with allot_draws_free, or NULL on failure. */
allot_status allot_draws_new(size_t workloads, size_t count, uint64_t seed, allot_draws **draws);
/* Accepts NULL. */
void allot_draws_free(allot_draws *draws);

typedef struct {
  int64_t amount;
  double answer; /* More is better. */
  bool stand_in; /* It stands for a failure, and so has no noise. */
} allot_answer;

/* A point of the nondecreasing map from answers to utilities. */
typedef struct {
  double answer, utility;
} allot_conversion;

typedef struct {
  const allot_answer *answers; /* In the order given. Each amount has a sample, and each sample an answer. */
  size_t answer_count;
  const allot_conversion *conversions; /* By rising answer. With none, the answers are utilities. */
  size_t conversion_count;
  double most_noise; /* As a share of an answer: 0 if answers are exact, and INFINITY if it is unknown. */
  bool bounded;      /* The samples' bounds hold, so no draw may leave them. */
} allot_evidence;

/* Replaces what is known of a workload. Its shape, its reach and its avoided amounts come from the samples.
 * After a failure, the workload must be told again. */
allot_status allot_draws_tell(allot_draws *draws, allot_samples *samples, size_t workload,
                              const allot_evidence *evidence);

/* With several resources, the draws hold a utility only at the sites that they are told. In the evidence, and
 * in every function below, an amount is then the place of a site among its workload's, from 0. */
typedef struct {
  int64_t amount[ALLOT_MAX_RESOURCES];
  double lower, upper; /* No draw leaves these, if the evidence is bounded. They may be infinite. */
  bool usable;         /* It may be handed out and asked about. */
} allot_site;

typedef struct {
  size_t resources; /* The same for every workload, like the capacity. */
  int64_t capacity[ALLOT_MAX_RESOURCES];
  const allot_site
      *at; /* All different. Memory grows as the square of their number, which is up to 10,000. */
  size_t count;
} allot_sites;

/* Like allot_draws_tell, with which it cannot be mixed. The sites are copied. */
allot_status allot_draws_tell_sites(allot_draws *draws, const allot_sites *sites, size_t workload,
                                    const allot_evidence *evidence);

/* Limits a workload to amounts that earn at least `utility`. A draw's best allocation must meet that in the
 * draw, and if none does, nothing is lost there. The allocation that is picked meets it in `share` of the
 * draws, as does a real answer's amount at or below its own. If no such allocation fits, the pick ignores the
 * limits. */
allot_status allot_draws_require(allot_draws *draws, size_t workload, double utility, double share);

/* Draws afresh where answers have changed, solves each draw, and picks the allocation that loses least.
 * After a failure, ALLOT_CANCELLED included, it may simply be called again. */
allot_status allot_draws_update(allot_draws *draws, const allot_options *options, int64_t *allocation);

/* The rest need an update since the last telling, and leave their outputs undefined on failure. */

/* For each draw, what the allocation earns, and what the draw's best one earns over it. */
allot_status allot_draws_judge(allot_draws *draws, const int64_t *allocation, double *values, double *losses);
/* The same on `count` new draws, to which no allocation has been fitted. They are not kept. */
allot_status allot_draws_audit(allot_draws *draws, const allot_options *options, const int64_t *allocation,
                               size_t count, double *values, double *losses);
/* A draw's best allocation. */
allot_status allot_draws_best(allot_draws *draws, size_t draw, int64_t *allocation);
/* A workload's utility at an amount, in each draw. */
allot_status allot_draws_utilities(allot_draws *draws, size_t workload, int64_t amount, double *utilities);

typedef struct {
  double noise; /* The scatter of one answer, as a share. */
  double drift; /* How far answers have moved from the first to the last, as a share, if they clearly have. */
  size_t repeats; /* Answers beyond the first at their amounts, from which the noise is learned. */
  size_t knots;   /* Amounts at which the draws hold a utility. They are straight in between. */
  allot_shape
      shape;    /* What the draws assume: monotone, if the answers clearly contradict the declared one. */
  double slope; /* The one that the draws keep to, or INFINITY. */
} allot_draws_info;

allot_status allot_draws_describe(allot_draws *draws, size_t workload, allot_draws_info *info);
/* For each of the workload's knots, its amount, and how much an answer there would say about the allocation's
 * losses, which allot_draws_judge gave. A score of 0 means that the amount is not worth asking. */
allot_status allot_draws_score(allot_draws *draws, size_t workload, int64_t amount, const double *losses,
                               int64_t *amounts, double *scores);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
