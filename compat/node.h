/* Where in a machine with several sockets the calling thread runs. */
#ifndef COMPAT_NODE_H
#define COMPAT_NODE_H

/* Its NUMA node, as of some calls ago; 0 if that is unknown. */
unsigned thread_node(void);

#endif
