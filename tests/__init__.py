from cmap_live.threads import use_one_blas_thread

use_one_blas_thread()
