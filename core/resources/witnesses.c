/* A floor from a mixture of witnesses. An allocation's max regret is at least its mean regret against any
 * witnesses. That mean is a sum over the workloads, so a packing finds the allocation for which it is least:
 * the best reply. The reply's own witness then joins the mixture.
 *
 * Only two things about an amount matter to the mean: its support, and which of the witnesses' amounts are at
 * or below it. So the replies worth offering are the joins of a sample with some of those amounts. */
#include "resources/contest.h"

enum {
  MOST_WITNESSES = 200,  /* In a mixture. */
  MOST_REPLIES = 500000, /* In one packing, to bound its memory. */
  REPLY_ROUNDS = 2       /* Of spending a reply's surplus. */
};

/* A reply's surplus is spent only if its regret is at most this many times the best. */
#define PROMISING 1.25

/* An amount that some witnesses give to a workload. */
typedef struct {
  Amount amount;
  double upper;
  size_t witnesses;
} Rival;

typedef LIST(Rival) Rivals;

typedef struct {
  Contest *contest;
  Rivals *rivals; /* By workload. */
  size_t witnesses;
  LIST(Amount) joins;
} Mixture;

static void add_witness(Mixture *mixture, const Amount *witness) {
  const Contest *contest = mixture->contest;
  mixture->witnesses++;
  for (size_t i = 0; i < contest->count; i++) {
    Rivals *rivals = &mixture->rivals[i];
    size_t k = 0;
    while (k < rivals->count && !amount_equal(rivals->at[k].amount, witness[i])) k++;
    if (k == rivals->count)
      *APPEND(contest->job, *rivals) =
          (Rival){witness[i], surface_upper(&contest->surfaces->at[i], witness[i]), 0};
    rivals->at[k].witnesses++;
  }
}

static void add_join(Mixture *mixture, Amount join) {
  Job *job = mixture->contest->job;
  if (!amount_within(join, mixture->contest->surfaces->capacity)) return;
  job->work += mixture->joins.count;
  for (size_t k = 0; k < mixture->joins.count; k++)
    if (amount_equal(mixture->joins.at[k], join)) return;
  *APPEND(job, mixture->joins) = join;
}

static double mean_regret(const Mixture *mixture, const Rivals *rivals, Amount amount, double lower) {
  double total = 0;
  for (size_t k = 0; k < rivals->count; k++) {
    const Rival *rival = &rivals->at[k];
    double gain = rival->upper - lower;
    if (gain < 0 || !amount_within(rival->amount, amount)) total += gain * (double)rival->witnesses;
  }
  mixture->contest->job->work += rivals->count;
  return total / (double)mixture->witnesses;
}

/* False if the replies are too many, or the work is spent. */
static bool offer_replies(Mixture *mixture, const Rivals *rivals, const Sample *support) {
  Contest *contest = mixture->contest;
  mixture->joins.count = 0;
  add_join(mixture, support->amount);
  for (size_t k = 0; k < rivals->count; k++) {
    if (rivals->at[k].upper <= support->low || amount_within(rivals->at[k].amount, support->amount)) continue;
    if (job_spent(contest->job)) return false;
    for (size_t j = mixture->joins.count; j > 0; j--)
      add_join(mixture, amount_join(mixture->joins.at[j - 1], rivals->at[k].amount));
  }
  for (size_t j = 0; j < mixture->joins.count; j++) {
    Amount reply = mixture->joins.at[j];
    packing_offer(&contest->packing, reply, -mean_regret(mixture, rivals, reply, support->low));
  }
  return contest->packing.parcels.count <= MOST_REPLIES;
}

/* Raises the floor, and puts the best reply in the trial. */
static bool find_reply(Mixture *mixture) {
  Contest *contest = mixture->contest;
  Packing *packing = &contest->packing;
  packing_clear(packing);
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    packing_add_group(packing);
    for (size_t j = 0; j < surface->samples.count; j++) {
      const Sample *sample = &surface->samples.at[j];
      if (sample->low == sample->best_low && !offer_replies(mixture, &mixture->rivals[i], sample))
        return false;
    }
  }
  packing_solve(packing, contest->surfaces->capacity.of);
  contest->floor = greater(contest->floor, -packing->bound);
  if (!packing->found) return false;
  for (size_t i = 0; i < contest->count; i++)
    contest->trial.allocation[i] = surface_hand_out(&contest->surfaces->at[i], packing_choice(packing, i));
  return true;
}

void play_witnesses(Contest *contest) {
  Mixture mixture = {.contest = contest, .rivals = NEW(contest->job, Rivals, contest->count)};
  add_witness(&mixture, contest->best.witness);
  while (mixture.witnesses < MOST_WITNESSES && !contest_over(contest) && find_reply(&mixture)) {
    contest_try(contest);
    add_witness(&mixture, contest->trial.witness);
    if (contest->trial.regret <= PROMISING * contest->best.regret) spend_surplus(contest, REPLY_ROUNDS);
  }
}
