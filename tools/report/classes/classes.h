/* Tells a lock from rest, and names it as people do. */
#ifndef TOOLS_REPORT_CLASSES_CLASSES_H
#define TOOLS_REPORT_CLASSES_CLASSES_H

#include "tools/report/classes/table.h"

/* Null if the table does not know it. */
const struct wait_class *class_of(const struct wait *wait);

enum nature nature_in_class(const struct wait_class *class, const struct wait *wait);

#endif
