package intake

import "github.com/acscflow/acscflow/internal/input/source"

// Journal follows a job of files, so that another can take it up. Models that files share come as the broker holds them;
// without such models, they are nil. Its methods may be called from several goroutines.
type Journal interface {
	// Earlier reports whether the job goes on in the folder of another, and gives the models as they were after its last finished file.
	Earlier() (resumes bool, models map[string][]byte)
	// Learnt is told of the shared models before the first file is coded.
	Learnt(models map[string][]byte) error
	// Finished is told of files, in order, once all their results are on disk. The models are as the last left them.
	Finished(recordings []*source.Recording, models map[string][]byte) error
	// Failed is told of a file of which nothing has been coded. It returns nil if the job should go on without it.
	Failed(rec *source.Recording, cause error) error
}
