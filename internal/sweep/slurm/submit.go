package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

// A Submission is a job array of shards, and the merge that follows it.
type Submission struct {
	Shards int
	// WorkDir is where the commands run. Folder takes the logs, and Result what
	// the merge prints. All three are absolute.
	WorkDir, Folder, Result string
	// Shard and Merge are command lines, with the program first.
	Shard, Merge []string
	// ShardOptions and MergeOptions are for sbatch, and have passed CheckOption.
	ShardOptions, MergeOptions []string
}

// reserved options would undo the array, the merge's wait for it, or the reading of a job's id.
var reserved = []string{"array", "dependency", "wrap", "parsable", "quiet", "test-only", "help", "usage", "version"}

// CheckOption refuses what cannot be passed to sbatch as one of a user's options.
func CheckOption(option string) error {
	name, _, _ := strings.Cut(option, "=")
	name, long := strings.CutPrefix(name, "--")
	if !long || name == "" || strings.ContainsAny(name, " \t\n") {
		return errors.New("give one long option of sbatch, as --name=value or --name")
	}
	// sbatch takes any unambiguous start of a name.
	if k := slices.IndexFunc(reserved, func(whole string) bool { return strings.HasPrefix(whole, name) }); k >= 0 {
		return fmt.Errorf("sbatch's --%s cannot be passed on, since it would break the submission", reserved[k])
	}
	return nil
}

// A job is one call of sbatch. Its options are arguments, never #SBATCH lines,
// which have no safe quoting.
type job struct {
	options []string
	script  string
}

func (s *Submission) job(name, log string, options []string, commands ...string) job {
	defaults := []string{"--job-name=" + name, "--requeue", "--open-mode=append", "--output=" + logPattern(s.Folder, log)}
	return job{append(defaults, options...), "#!/bin/bash\ncd " + line(s.WorkDir) + " || exit\n" + strings.Join(commands, "\n") + "\n"}
}

func (s *Submission) array() job {
	return s.job("odfit", "part-%a.log", s.ShardOptions, "exec "+line(s.Shard...))
}

func (s *Submission) merge() job {
	return s.job("odfit-merge", "merge.log", s.MergeOptions,
		"result=$("+line(s.Merge...)+")",
		"status=$?",
		`if [ -n "$result" ]; then printf '%s\n' "$result" >`+line(s.Result)+" || exit; fi",
		"exit $status")
}

func (s *Submission) arrayOption() string { return fmt.Sprintf("--array=1-%d", s.Shards) }

// after lets the merge run however the shards ended, so that it names those that
// did not finish. Under afterok it would wait for ever.
const after = "--dependency=afterany:"

// Script returns a bash script that does what Submit does.
func (s *Submission) Script() string {
	call := func(first string, j job) string {
		return "sbatch --parsable " + first + " " + line(j.options...) + " <<'END'\n" + j.script + "END\n"
	}
	return "#!/bin/bash\nset -e\n" + line("mkdir", "-p", s.Folder) + "\n\n" +
		"submit_shards() {\n" + call(s.arrayOption(), s.array()) + "}\n" +
		"array=$(submit_shards)\n\n" + call(after+`"${array%%;*}"`, s.merge())
}

// Submit returns the ids of the two jobs. It passes on what sbatch says beside them.
func (s *Submission) Submit(ctx context.Context, warn func(...string)) (array, merge string, err error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return "", "", errors.New("there is no sbatch on the PATH; submit from a login node of the cluster")
	}
	if err := os.MkdirAll(s.Folder, 0o777); err != nil {
		return "", "", err
	}
	if array, err = s.array().submit(ctx, s.arrayOption(), warn); err != nil {
		return "", "", fmt.Errorf("nothing was submitted: %w", err)
	}
	// An interruption here would leave an array whose id nobody knows.
	if merge, err = s.merge().submit(context.WithoutCancel(ctx), after+array, warn); err != nil {
		return array, "", fmt.Errorf("the shards are job %s, but their merge was not submitted: %w\nwhen they have ended, run: %s", array, err, line(s.Merge...))
	}
	return array, merge, nil
}

// jobID matches what --parsable prints: the id, and perhaps the cluster.
var jobID = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

func (j job) submit(ctx context.Context, first string, warn func(...string)) (id string, err error) {
	command := exec.CommandContext(ctx, "sbatch", append([]string{"--parsable", first}, j.options...)...)
	var messages strings.Builder
	command.Stdin, command.Stderr = strings.NewReader(j.script), &messages
	printed, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("sbatch: %w\n%s", err, messages.String())
	}
	for message := range strings.Lines(messages.String()) {
		warn(strings.TrimSpace(message))
	}
	match := jobID.FindSubmatch(printed)
	if match == nil {
		return "", fmt.Errorf("sbatch printed %q, and no job id", printed)
	}
	return string(match[1]), nil
}
