#ifndef LIB_MUTEX_CNA_H
#define LIB_MUTEX_CNA_H

/* How many hand-offs in a row may pass a waiter over. The paper tosses a coin, with longer odds. */
#define CNA_MOST_PASSES 256

#endif
