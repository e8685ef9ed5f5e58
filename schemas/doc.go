// Package schemas is acscflow's wire and storage contract: the messages that the stages exchange,
// their subjects, and the Arrow schemas of the stored tables.
//
// A program that feeds the pipeline publishes an encoded [Chunk] on [RawSubject].
// One that listens decodes the JSON on [EventSubject] into an [Event].
// The decoders accept any bytes: they return an error, and allocate in proportion to the message.
package schemas
