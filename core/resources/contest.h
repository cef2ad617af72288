/* A contest among allocations over several resources, which keeps the one with the least max regret. */
#ifndef ALLOT_CONTEST_H
#define ALLOT_CONTEST_H

#include "resources/surfaces.h"

/* The work that one packing may spend on closing its gap. */
enum {
  BRIEF_PACKING = 1000000,     /* For each of a search's many, and in a quick solve. */
  CAREFUL_PACKING = 20000000,  /* For one that may decide whether a target is met. */
  THOROUGH_PACKING = 300000000 /* For one whose answer is reported: about a second. */
};

typedef struct {
  Amount *allocation, *witness;
  double value, regret, witness_regret;
  double prices[MAX_RESOURCES];
  bool at_work_limit;
} Entry;

typedef struct {
  Job *job;
  const allot_surfaces *surfaces;
  size_t count;
  Packing packing;
  Entry best, trial;
  double floor;         /* No allocation has lower max regret. */
  double goal;          /* A regret that is low enough. */
  double rounding;      /* Regrets that differ by less are the same. */
  struct Claim *claims; /* For spend_surplus. */
} Contest;

void contest_init(Contest *contest, Job *job, const allot_surfaces *surfaces);
/* Whether the best is good enough, or the work is spent. */
bool contest_over(const Contest *contest);
/* Fills in the rest of an entry from its allocation. */
void contest_measure(Contest *contest, Entry *entry);
/* Measures the trial, and copies it to the best if it is better. */
void contest_try(Contest *contest);
void contest_copy(const Contest *contest, Entry *to, const Entry *from);

/* Each fills the trial's allocation, and says whether it found one that fits. */
bool choose_best_value(Contest *contest);
bool choose_cheapest_samples(Contest *contest);
bool choose_cheapest_corners(Contest *contest);
bool choose_best_corners(Contest *contest);

/* Hands the surplus of the measured trial to the workloads at which its witness gains, over at most `rounds`
 * witnesses, and tries each result. */
void spend_surplus(Contest *contest, size_t rounds);
/* Raises the floor with mixtures of witnesses, and tries the best reply to each. */
void play_witnesses(Contest *contest);

#endif
