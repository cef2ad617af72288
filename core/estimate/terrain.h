/* What the draws also know of a workload over several resources. Its knots are the sites that it was told,
 * and the amount of a knot or a level is its place among them. So all that only reads draws serves both
 * kinds.
 *
 *   terrain.c  takes the sites, and draws a surface that never falls
 *   kriging.c  says what a Gaussian process through the levels may do at every knot */
#ifndef ALLOT_TERRAIN_H
#define ALLOT_TERRAIN_H

#include "estimate/model.h"

/* A knot's turn in making a draw monotone. It is held between knots that have had theirs. */
typedef struct {
  size_t knot;
  double variance;
  size_t first_below, first_above, end; /* Among the terrain's `neighbours`. */
} Turn;

struct Terrain {
  size_t resources;
  allot_site *sites; /* One for each knot. */
  bool *safe;        /* A real answer lies at or below the knot, or it has an answer itself. */
  size_t *failure;   /* The place of the stand-in that holds at the knot, or SIZE_MAX. */
  double cells;      /* Of the grid that the sites span. */

  /* Heights are answers on a scale on which noise is the same everywhere, less `base`, over `span`. */
  double base, span;
  double *heights; /* Of the levels. */
  double *factor;  /* Knots by knots: the Cholesky factor of the prior. */
  double *gains;   /* Knots by levels: how far a surprise at the level moves the knot. */

  Turn *turns; /* The best known knot first. */
  size_t *neighbours;
};

/* terrain.c */

void tell_terrain(Job *job, Model *model, const allot_sites *sites, const allot_evidence *evidence);
void free_terrain(Terrain *terrain);
/* Whether one knot has no more of any resource than another. */
bool lies_within(const Terrain *terrain, size_t knot, size_t other);
void prepare_terrain(Job *job, Model *model);
void draw_terrain(const Model *model, Sketch *sketch, double *utilities);

/* kriging.c. The model has a level. */

/* Fills in the heights, the factor and the gains, and gives each turn its knot and its variance. */
void fit_heights(Job *job, Model *model);
/* Draws a height for each knot. They may fall. */
void draw_heights(const Model *model, Sketch *sketch, double noise, double unevenness, double *heights);
double answer_at_height(const Model *model, double height);

#endif
